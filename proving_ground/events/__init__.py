"""Everyday faults and attacks, whose time, size and direction are drawn at random.

A *kind* of event is a function from a `Scene` to an `Event`. The order in which a kind draws its
numbers is part of every figure that has been measured with it.
"""
