"""What may enter a model's log. Each function runs inside a transaction that has locked the model."""
