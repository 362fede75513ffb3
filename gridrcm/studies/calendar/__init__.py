"""When should each job be done?"""
