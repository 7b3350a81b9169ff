"""The stock against its MSY points, as in the MyDas study."""
