"""How much does each criterion count, in the experts' judgement?"""
