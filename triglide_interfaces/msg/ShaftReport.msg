ShaftCriterion[] criteria
