"""How often should each unit and line be serviced and overhauled?"""
