"""The methods that estimate pf, the probability of failure, and β = −Φ⁻¹(pf).

They all use these words:

- A *cell* is one point of the study's grid: a nominal beam with its loads.
- `limit` is the `LimitState` of some cells, which have `k` random variables.
- `u` is a point in the space of those variables, once they are independent standard normals.
- `g` is the safety *margin*, resistance less load. A sample fails where it is below 0.
- A *way* to fail is a failure mode of the whole beam: either end in shear, or flexure.
- A *design point* is the point of g = 0 nearest the origin. It is β·α, for *direction cosines* α.
- A sample is *held* if an input was drawn beyond its limits, and has been put back at the limit.
"""
