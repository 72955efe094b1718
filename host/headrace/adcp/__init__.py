"""Discharge from acoustic Doppler current profilers, on a moving boat or looking sideways."""
