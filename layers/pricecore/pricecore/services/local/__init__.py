"""What SQS and EventBridge do for a stack, done in this process for a store that has none."""
