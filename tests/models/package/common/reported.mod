var Consumption Infected;
