"""The paper's algorithms as written, and its block residue test."""
