"""An assembler for the part of `rp2.asm_pio` that the board uses, and two ways to run a program."""

import types
from collections import deque
from dataclasses import dataclass, replace

from pioemu import State, emulate

from firmware.tests.model.dma import Misuse

OPERANDS = {"gpio": 0, "pins": 0, "x": 1, "y": 2, "x_dec": 2, "not_y": 3, "osr": 7, "noblock": 1}
WAIT, IN, PULL = 0x2000, 0x4000, 0x80A0
INSTRUCTION_MEMORY = 32


@dataclass(frozen=True)
class Program:
    opcodes: list[int]
    out_count: int
    out_right: bool


def asm_pio(*, out_init=(), out_shiftdir=0, set_init=None):
    def assemble(function):
        opcodes, labels, jumps = [], {}, {}

        def shift(opcode, operand, bits):
            if not 0 < bits <= 32:
                raise ValueError("invalid bit count")
            opcodes.append(opcode | operand << 5 | bits % 32)

        def jmp(*arguments):
            *condition, jumps[len(opcodes)] = arguments
            opcodes.append(sum(condition) << 5)

        instructions = {
            "label": lambda name: labels.update({name: len(opcodes)}),
            "jmp": jmp,
            "wait": lambda level, source, pin: opcodes.append(WAIT | level << 7 | source | pin),
            "in_": lambda source, bits: shift(IN, source, bits),
            "out": lambda destination, bits: shift(0x6000, destination, bits),
            "push": lambda: opcodes.append(0x8020),
            "pull": lambda noblock=0: opcodes.append(PULL ^ noblock << 5),
            "mov": lambda destination, source: opcodes.append(0xA000 | destination << 5 | source),
            "set": lambda destination, value: opcodes.append(0xE000 | destination << 5 | value),
        }
        # As in MicroPython, the function sees none of its module's globals.
        names = OPERANDS | instructions | {"__builtins__": {}}
        types.FunctionType(function.__code__, names, argdefs=function.__defaults__)()
        for at, name in jumps.items():
            opcodes[at] |= labels[name]
        if len(opcodes) > INSTRUCTION_MEMORY:
            raise OSError("ENOMEM")
        return Program(opcodes, len(out_init), bool(out_shiftdir))

    return assemble


class Emulated:
    """Steps the program's own opcodes, and counts cycles of the system clock."""

    def __init__(self, chip, program, out_base):
        self._chip = chip
        self._program = program
        self._out_base = out_base
        self._mask = (1 << program.out_count) - 1 << out_base
        self._state = State(clock=chip.cycle, pin_directions=self._mask)

    def run(self, until):
        chip = self._chip
        while self._state.clock < until:
            state = self._state
            opcode = self._program.opcodes[state.program_counter]
            inputs = 0
            if opcode == PULL:
                state = replace(state, transmit_fifo=deque([chip.next_step()]))
            elif opcode & 0xE000 == WAIT:
                # Nothing changes while it stalls, so those cycles need not be stepped.
                level = opcode >> 7 & 1
                state = replace(state, clock=chip.clock.next_at(level, state.clock))
                inputs = level << chip.clock.pin
            elif opcode & 0xE000 == IN:
                inputs = chip.convert(state.clock, 1)[0]
            after = self._step(replace(state, pin_values=state.pin_values & self._mask | inputs))
            if (after.pin_values ^ state.pin_values) & self._mask:
                chip.drive(state.clock, after.pin_values & self._mask)
            if after.receive_fifo:
                chip.push([after.receive_fifo.popleft()])
            self._state = after

    def _step(self, state):
        steps = emulate(
            self._program.opcodes,
            stop_when=lambda opcode, state: False,
            initial_state=state,
            shift_isr_right=False,
            shift_osr_right=self._program.out_right,
            out_base=self._out_base,
            out_count=self._program.out_count,
        )
        return next(steps)[1]


class Decoded:
    """Does a whole step at once, which is far quicker. A test holds it to `Emulated`."""

    def __init__(self, chip, program, out_base):
        self._chip = chip
        self._out_base = out_base
        high = chip.clock.next_at(1, chip.cycle + 3)
        self._cycle = chip.clock.next_at(0, high + 1) + 1

    def run(self, until):
        chip = self._chip
        while self._cycle < until:
            word = chip.next_step()
            ticks = (word >> 1 & 0x7F_FFFF) + 1
            if word >> 30:
                raise Misuse("a step has more than 30 bits")
            chip.drive(self._cycle, word >> 24 << self._out_base)
            if word & 1:
                chip.push(chip.convert(self._cycle + 2, ticks))
            self._cycle += ticks * chip.clock.divider


class Lease:
    """What the program that holds POWER does, in closed form. A test holds it to its opcodes.

    Each word keeps the pin high for that many more turns of a loop of four instructions.
    """

    def __init__(self, chip, system_cycles_per_instruction):
        self._chip = chip
        self._turn = 4 * system_cycles_per_instruction
        self._until = 0
        self._held = None

    @property
    def high(self):
        return self._chip.cycle < self._until if self._held is None else self._held

    def put(self, word):
        self._until = self._chip.cycle + word * self._turn

    def halt(self):
        """A state machine that is stopped holds its pins."""
        self._held = self.high

    def drop(self):
        if self._held is None:
            raise Misuse("the running program would not know that its pin was cleared")
        self._held = False
