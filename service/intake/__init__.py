"""What may enter a model's log. All of it runs in a transaction that has locked the model."""
