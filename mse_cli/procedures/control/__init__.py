"""Feedback control: regulators that hold the stock at a target."""
