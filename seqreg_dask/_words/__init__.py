"""The wording of every code that a result or a store holds as text."""
