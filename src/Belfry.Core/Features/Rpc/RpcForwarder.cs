using Belfry.Access;

namespace Belfry.Rpc;

/// <summary>Has an HTTP backend answer one method. A call is posted once: one that may have run is never repeated.</summary>
internal sealed partial class RpcForwarder(RpcOptions options, ForwardedMethod method, BackendClient backend, ILogger<RpcForwarder> logger)
{
    private readonly RequestSigner _signer = new(options.Secret!);
    private readonly Uri _url = (method.Url ?? options.Url)!;

    public async ValueTask<RpcOutcome> ForwardAsync(RpcCall call)
    {
        try
        {
            var (status, body) = await backend.PostAsync(
                "rpc", _url, _signer, $"rpc_{Guid.NewGuid():N}", Question(call), Timeout.InfiniteTimeSpan, call.CancellationToken);
            if (Read(call.Method, status, body) is { } outcome)
            {
                return outcome;
            }

            LogFailed(method.Name, $"The answer was {status}, and neither a JSON result nor an error of the application.");
            return new(status == 500 ? RpcCalls.Failed(call.Method) : Unavailable(call.Method));
        }
        catch (HttpRequestException error)
        {
            LogFailed(method.Name, error.Message);
            return new(Unavailable(call.Method));
        }
    }

    private static Refusal Unavailable(RpcMethod method) => method.Refuse(503, "The backend is unavailable");

    // Only a 4xx is taken to be meant for the caller: the body of a 5xx is where frameworks put their stack traces.
    private static RpcOutcome? Read(RpcMethod method, int status, byte[] body)
    {
        var json = body.AsSpan().Trim(" \t\r\n"u8);
        var isJson = JsonText.DepthOf(json) is not null;
        var error = isJson && json[0] == '{' ? JsonText.StringOf(JsonText.Member(json, "error")) : null;
        return status switch
        {
            >= 200 and <= 299 when json.IsEmpty => RpcOutcome.Nothing,
            >= 200 and <= 299 when isJson => RpcOutcome.Of(json.ToArray()),
            >= 400 and <= 499 when error is not null => new(method.Refuse(status, error), JsonText.Member(json, "data").ToArray()),
            401 or 403 => new(method.Refuse(status, "The backend refused the call")),
            _ => null,
        };
    }

    private static byte[] Question(RpcCall call)
    {
        var json = default(PooledBuffer);
        json.Append("{\"type\":\"call\","u8);
        json.AppendMember("\"method\":"u8, call.Method.Name);
        json.AppendMember("\"connection\":"u8, call.Who.Session!.PublicId);
        json.AppendMember("\"user\":"u8, call.Who.Identity?.UserId);
        json.AppendMember("\"address\":"u8, call.Who.Caller.Address?.ToString());
        json.AppendMember("\"data\":"u8, call.Data.AsSpan());
        json.CloseWith("}"u8);
        return json.ToArrayAndRelease();
    }

    [LoggerMessage(LogLevel.Warning, "The backend did not answer a call of {Method}. {Reason}")]
    private partial void LogFailed(string method, string reason);
}
