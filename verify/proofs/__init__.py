"""Files of lemmas, and the search for steps. Both only propose: the kernel checks each step."""
