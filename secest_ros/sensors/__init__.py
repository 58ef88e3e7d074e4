"""Private: from messages to ticks. The node and the replay share all of it."""
