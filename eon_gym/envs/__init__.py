"""The Gymnasium environments: their single and vector faces, and a module for each id."""
