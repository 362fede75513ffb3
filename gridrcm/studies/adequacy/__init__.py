"""How reliable is the grid, and which parts matter?"""
