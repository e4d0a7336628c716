"""Users' own rules and assessments: finding them, and calling them under guard."""
