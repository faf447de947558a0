//! Turns path pieces into set points, cycle by cycle.
