"""The jump tests as they run on a stream, each with what it has learned of every ticker."""
