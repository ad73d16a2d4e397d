"""Tables as people save them: decoding, splitting into cells, headers and numbers."""
