# The catch is a fixed share of the recent index.
advise <- function(data, rate = 0.2, years = 3) {
  rate * mean(tail(data$index, years))
}
