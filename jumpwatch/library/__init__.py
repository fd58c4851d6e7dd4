"""What every public function does for its caller: checks arguments, keeps labels, and warns."""
