"""Kaplan and bulb units: a propeller curve for each blade angle, their envelope, and the cam."""
