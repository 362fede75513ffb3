"""How much load is lost?"""
