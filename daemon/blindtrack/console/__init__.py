"""What an operator looks at. It only listens to the daemon's ZeroMQ topics, so it cannot disturb guidance."""
