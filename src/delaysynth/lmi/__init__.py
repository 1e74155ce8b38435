"""The matrix inequalities of Barreau, Gouaisbaut and Seuret, and their certificates."""
