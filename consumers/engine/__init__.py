"""What has state: the ticker stage, the market stage and the detectors. No I/O, and no clock."""
