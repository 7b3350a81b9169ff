# Runs users' rules for session.py. Each line of standard input says that a request is in the file.
local({
  NOTHING <- 0L; NUMBERS <- 1L; TEXTS <- 2L; FLAGS <- 3L; BYTES <- 4L; LIST <- 5L

  decode <- function(from) {
    whole <- function(n = 1) readBin(from, "integer", n, 4, endian = "little")
    kind <- whole()
    if (kind == NOTHING) return(NULL)
    count <- whole()
    if (kind == BYTES) return(readBin(from, "raw", count))
    if (kind == TEXTS) {
      texts <- vapply(seq_len(count), function(i) rawToChar(decode(from)), "")
      Encoding(texts) <- "UTF-8"
      return(texts)
    }
    if (kind == LIST) {
      keys <- decode(from)
      return(stats::setNames(lapply(seq_len(count), function(i) decode(from)), keys))
    }
    shape <- whole(count)
    values <- readBin(from, "double", prod(shape), 8, endian = "little")
    values[is.nan(values)] <- NA
    if (kind == FLAGS) values != 0 else if (count > 1) array(values, shape) else values
  }

  encode <- function(value, to) {
    head <- function(kind) writeBin(c(kind, length(value)), to, 4, endian = "little")
    if (is.raw(value)) {
      head(BYTES)
      writeBin(value, to)
    } else if (is.list(value)) {
      head(LIST)
      for (key in names(value)) for (part in list(key, value[[key]])) encode(part, to)
    } else if (is.character(value)) {
      head(TEXTS)
      for (text in value) encode(charToRaw(enc2utf8(text)), to)
    } else {
      head(if (is.logical(value)) FLAGS else NUMBERS)
      writeBin(as.double(value), to, 8, endian = "little")
    }
  }

  loaded <- list()
  line <- NULL  # of the script, while its own statements run

  rule_in <- function(script) {
    if (dir.exists(dirname(script$path))) setwd(dirname(script$path))
    home <- Find(function(known) identical(known[names(script)], script), loaded)$home
    if (is.null(home)) {
      home <- new.env(parent = globalenv())
      lines <- strsplit(script$text, "\n", fixed = TRUE)[[1]]
      code <- parse(text = lines, srcfile = srcfilecopy(script$path, lines), keep.source = TRUE)
      on.exit(line <<- NULL)
      for (index in seq_along(code)) {
        line <<- attr(code, "srcref")[[index]][1]
        eval(code[[index]], home)
      }
      # What a rule kept there would pass from one replicate to the next.
      lockEnvironment(home, bindings = TRUE)
      loaded[[length(loaded) + 1]] <<- c(script, home = home)
    }
    rule <- get0(script$name, home, "function", inherits = FALSE)
    if (is.null(rule)) {
      known <- Filter(function(name) is.function(home[[name]]), ls(home))
      stop("there is no function '", script$name, "'; the file has ", if (length(known)) toString(known) else "none")
    }
    if (!length(formals(rule))) stop(script$name, " needs a first argument, for the data")
    rule
  }

  arguments <- function(request) {
    given <- as.list(formals(rule_in(request$script)))[-1]
    stats::setNames(lapply(seq_along(given), function(index) {
      if (identical(given[[index]], quote(expr = ))) return(list(required = TRUE))
      is_plain <- all(all.names(given[[index]]) %in% c("c", "-", "/", ":", "("))
      value <- if (is_plain) eval(given[[index]], baseenv())
      usable <- length(value) && !anyNA(value) && is.null(names(value)) && !any(is.infinite(value))
      if (usable) list(default = value) else list()
    }), names(given))
  }

  # A misspelt name must not pass as NULL.
  strictly <- function(x, name) {
    found <- .subset2(x, name)
    if (is.null(found)) stop("the data have no '", name, "'; they have ", toString(names(x)), call. = FALSE)
    found
  }
  registerS3method("$", "mse_data", strictly, baseenv())
  registerS3method("[[", "mse_data", strictly, baseenv())

  advise <- function(request) {
    rule <- rule_in(request$script)
    size <- nrow(request$previous)
    count <- ncol(request$previous)
    memory <- if (length(request$memory)) unserialize(request$memory) else replicate(count, new.env(parent = emptyenv()))
    slicers <- lapply(request$series, function(own) {
      years <- as.character(own$years)
      if (is.null(own$elements)) {
        values <- matrix(own$values, length(years), count, dimnames = list(years, NULL))
        function(row) stats::setNames(values[, row], years)
      } else {
        function(row) matrix(own$values[, , row], length(years), length(own$elements), dimnames = list(years, own$elements))
      }
    })
    globals <- function() mget(ls(globalenv()), globalenv())
    before <- globals()
    call <- as.call(c(quote(rule), quote(data), request$arguments))
    advice <- matrix(NA_real_, size, count)
    warned <- numeric(count)
    words <- NULL
    withCallingHandlers(for (row in seq_len(count)) {
      data <- lapply(slicers, function(slice) slice(row))
      data[c("year", "previous_advice", "memory")] <- list(request$year, request$previous[, row], memory[[row]])
      class(data) <- "mse_data"
      moment <<- sprintf(" (in replicate %.0f, year %g)", request$replicates[row], request$year)
      set.seed(request$seeds[row])
      value <- eval(call)
      if (!(is.numeric(value) || (is.logical(value) && all(is.na(value)))) || !length(value) %in% c(1, size)) {
        wanted <- if (size > 1) paste("1 number or", size) else "one number"
        stop(request$script$name, " must return ", wanted, ", not ", class(value)[1], " of length ", length(value))
      }
      if (size > 1 && any(names(value) %in% request$areas)) {
        if (!setequal(names(value), request$areas)) stop("the names of the advice must be ", toString(request$areas))
        value <- value[request$areas]
      }
      advice[, row] <- value
    }, warning = function(warning) {
      warned[row] <<- 1
      if (is.null(words)) words <<- conditionMessage(warning)
      invokeRestart("muffleWarning")
    })
    moment <<- ""
    if (!identical(before, globals())) stop("the rule changed a global variable; keep its state in data$memory")
    c(list(advice = advice, memory = serialize(memory, NULL), warned = warned), warning = words)
  }

  # With the last line of the script that led to it.
  described <- function(error, script) {
    for (call in sys.calls()) {
      place <- attr(call, "srcref")
      if (identical(attr(place, "srcfile")$filename, script$path)) line <- place[1]
    }
    hint <- if (grepl("locked binding", conditionMessage(error))) "; keep the rule's state in data$memory"
    cause <- paste0(conditionMessage(error), hint, moment)
    if (startsWith(cause, script$path)) return(cause)  # R's parser gives the line itself
    if (is.null(line)) return(paste0(script$path, ": ", cause))
    paste0(script$path, ":", line, ": ", cause, "\n    ", trimws(strsplit(script$text, "\n", fixed = TRUE)[[1]][line]))
  }

  mailbox <- tempfile()
  requests <- file("stdin", "r")
  repeat {
    while (sink.number()) sink()
    cat("\001mse: done", mailbox, "\n")
    flush(stdout())
    if (!length(readLines(requests, 1))) break
    connection <- file(mailbox, "rb")
    request <- decode(connection)
    close(connection)
    moment <- ""
    reply <- callCC(function(give) withCallingHandlers(
      if (request$task == "advise") advise(request) else arguments(request),
      error = function(error) give(list(error = described(error, request$script)))
    ))
    connection <- file(mailbox, "wb")
    encode(reply, connection)
    close(connection)
  }
})
