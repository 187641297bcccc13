"""The store on AWS: two DynamoDB tables. Start at `models`, which declares their items, and then `store`."""
