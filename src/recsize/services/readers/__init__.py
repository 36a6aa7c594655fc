"""Bytes of a meter, price or weather file in; series out."""
