"""The recipe of Baiesi and Di Terlizzi, arXiv:2609.39654, as the baseline of comparisons."""
