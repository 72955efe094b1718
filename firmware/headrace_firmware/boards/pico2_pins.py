"""The Pico 2's wiring, as GPIO numbers. docs/hardware.md says what is on each pin."""

#: The first of the fast ADC's data pins, which is its least significant bit.
ADC_DATA = 0
ADC_BITS = 10
ADC_CLOCK = 10

# The state machine drives these six together, so they must follow one another.
ADDRESS = 11
GAIN = 12
LATCH = 13
PULSE_POSITIVE = 14
PULSE_NEGATIVE = 15
GATE = 16
PLAYED_PINS = GATE - ADDRESS + 1

#: High while the address register's latched outputs hold an odd number of ones.
ADDRESS_PARITY = 17

TRANSMITTER_POWER = 18

RS485_UART = 1
RS485_TX = 20
RS485_RX = 21
RS485_ENABLE = 22

#: The first of three, and channel 0 of the RP2350's own ADC.
SLOW_INPUT = 26
