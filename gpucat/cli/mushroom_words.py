"""What the one-letter codes of the UCI Mushroom table stand for."""

_COLORS = (
    "b=buff c=cinnamon e=red g=gray h=chocolate k=black n=brown o=orange p=pink r=green u=purple "
    "w=white y=yellow"
)
_SURFACES = "f=fibrous g=grooved k=silky s=smooth y=scaly"
_CODES = {
    "cap_shape": "b=bell c=conical f=flat k=knobbed s=sunken x=convex",
    "cap_surface": _SURFACES,
    "cap_color": _COLORS,
    "bruises": "f=no t=yes",
    "odor": "a=almond c=creosote f=foul l=anise m=musty n=none p=pungent s=spicy y=fishy",
    "gill_attachment": "a=attached f=free",
    "gill_spacing": "c=close w=crowded",
    "gill_size": "b=broad n=narrow",
    "gill_color": _COLORS,
    "stalk_shape": "e=enlarging t=tapering",
    "stalk_root": "b=bulbous c=club e=equal r=rooted ?=unknown",
    "stalk_surface_above_ring": _SURFACES,
    "stalk_surface_below_ring": _SURFACES,
    "stalk_color_above_ring": _COLORS,
    "stalk_color_below_ring": _COLORS,
    "veil_type": "p=partial",
    "veil_color": _COLORS,
    "ring_number": "n=none o=one t=two",
    "ring_type": "e=evanescent f=flaring l=large n=none p=pendant",
    "spore_print_color": _COLORS,
    "population": "a=abundant c=clustered n=numerous s=scattered v=several y=solitary",
    "habitat": "d=woods g=grasses l=leaves m=meadows p=paths u=urban w=waste",
}

WORDS = {column: {pair[0]: pair[2:] for pair in codes.split()} for column, codes in _CODES.items()}
