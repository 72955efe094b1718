"""The exports of SonTek's profilers: Argonaut-SL, SL (third generation) and RiverSurveyor."""
