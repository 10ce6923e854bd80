"""Pick and place: where the arm docks at each nest, the routes between docks, and how long they take."""
