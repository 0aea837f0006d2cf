namespace Belfry.Api;

/// <summary>Ends an API request with a refusal, which <see cref="ApiGuard"/> words in the route's own way.</summary>
internal sealed class ApiException(Refusal refusal) : Exception(refusal.Sentence)
{
    public ApiException(int status, string cause)
        : this(new Refusal(status, "", cause) { HttpStatus = status })
    {
    }

    public Refusal Refusal => refusal;

    public static void ThrowIf(Refusal? refusal)
    {
        if (refusal is not null)
        {
            throw new ApiException(refusal);
        }
    }
}
