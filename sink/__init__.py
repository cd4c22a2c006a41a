"""Part of motefield."""
