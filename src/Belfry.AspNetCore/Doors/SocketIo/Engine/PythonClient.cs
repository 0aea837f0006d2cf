namespace Belfry.SocketIo;

/// <summary>There are two answers after which python-socketio, when it polls, never connects again. It is given others.</summary>
internal static class PythonClient
{
    /// <summary>A close packet is the first, so it gets an error instead. Only its polls are stamped with a time that has a fraction.</summary>
    public static bool SentPoll(string? stamp) => stamp?.Contains('.') == true && !stamp.Any(char.IsAsciiLetter);

    /// <summary>
    /// An error for a POST is the second: python-engineio 4.3 then stops with no event, as it would whenever it emits during a
    /// restart. It does come back after an answer that it cannot decode, and unlike a reset, that passes through a proxy unchanged.
    /// </summary>
    public static RequestDelegate WithUndecodablePostErrors(RequestDelegate answer) => context =>
    {
        if (SentPost(context.Request))
        {
            context.Response.OnStarting(SpoilIfError, context.Response);
        }

        return answer(context);
    };

    private static bool SentPost(HttpRequest request) =>
        HttpMethods.IsPost(request.Method)
        && request.Headers.UserAgent.ToString().StartsWith("python-requests/", StringComparison.Ordinal)
        && request.QueryString.Value?.Contains("transport=polling&EIO=4&sid=", StringComparison.Ordinal) == true;

    private static Task SpoilIfError(object state)
    {
        if (state is HttpResponse { StatusCode: not StatusCodes.Status200OK } response)
        {
            response.Headers.ContentEncoding = "gzip";
        }

        return Task.CompletedTask;
    }
}
