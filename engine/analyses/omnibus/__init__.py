"""The omnibus test of Sun, He and Hu (2022): does any subgroup benefit?"""
