"""Reference points, harvest control rules, the recommended allowable harvest (RAH) and the TAC.

Y is the terminal year of the fit, and Y+1 the quota year. Shapes use R areas and A ages. A "home" is an area
as the place where fish recruit and spawn.
"""
