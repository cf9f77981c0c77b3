-- Posts the lines of a file in turn, and prints one line of JSON at the end.
-- Arguments: the file, and the number of responses after which to stop (0 for no limit).
local requests, sent, received, most = {}, 0, 0, 0

function init(args)
  for body in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format("POST", nil, { ["Content-Type"] = "application/json" }, body)
  end
  most = tonumber(args[2])
  if most > 0 then
    response = function(status)
      received = received + 1
      if status ~= 200 then os.exit(1) end
      if received == most then os.exit(0) end
    end
  end
end

function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end

function done(summary, latency)
  local e = summary.errors
  print(string.format(
    '{"rate": %f, "p50": %f, "p99": %f, "errors": %d}',
    summary.requests / summary.duration * 1e6, latency:percentile(50) / 1e3, latency:percentile(99) / 1e3,
    e.connect + e.read + e.write + e.status + e.timeout
  ))
end
