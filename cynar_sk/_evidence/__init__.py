"""From the results of the stages to the answer: is it out of equilibrium?"""
