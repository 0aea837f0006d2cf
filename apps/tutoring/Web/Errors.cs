namespace Tutoring.Web;

/// <summary>The API's refusals: a status, and <c>{"error":"…"}</c> with the cause.</summary>
internal static class Errors
{
    public static IResult SignInFirst => Of(StatusCodes.Status401Unauthorized, "Sign in first.");

    public static IResult BadRequest(string cause) => Of(StatusCodes.Status400BadRequest, cause);

    public static IResult Forbidden(string cause) => Of(StatusCodes.Status403Forbidden, cause);

    public static IResult NotFound(string cause) => Of(StatusCodes.Status404NotFound, cause);

    public static IResult TooMany(string cause) => Of(StatusCodes.Status429TooManyRequests, cause);

    /// <summary>Gives the same shape to a request that the framework cannot bind.</summary>
    public static void UseErrorsForBadRequests(this IApplicationBuilder app) => app.Use(async (context, next) =>
    {
        try
        {
            await next(context);
        }
        catch (BadHttpRequestException error) when (!context.Response.HasStarted)
        {
            await Of(error.StatusCode, error.Message).ExecuteAsync(context);
        }
    });

    private static IResult Of(int status, string cause) => Results.Json(new { Error = cause }, statusCode: status);
}
