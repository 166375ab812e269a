"""Reading runs back: from their folders, or from what LabRecorder made of them."""
