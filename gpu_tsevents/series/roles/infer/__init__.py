"""Deciding what each column stands for.

A name proposes a role, and the values confirm it. ``evidence`` draws the rows to judge on, and
``choosing`` assigns the roles in turn. Then ``checks`` looks for signs that a file was misread. For
a frame, ``plain`` first asks whether it has roles at all, and ``restraint`` afterwards takes back
the guesses that its data do not bear out.
"""
