"""Which lines should be hardened before this typhoon?"""
