"""What samples, the limit and samplets on data share: index sets, measures, the partition, the coarsening step."""
