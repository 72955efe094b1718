"""From dates, times and bare numbers to seconds, checked against the record's rhythm."""
