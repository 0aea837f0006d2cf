using Belfry.Api;

namespace Belfry.Fuzz;

/// <summary>The control API's forms are refused with a cause, or become valid JSON.</summary>
internal sealed class FormTarget : ITarget
{
    private static readonly LimitOptions s_limits = new() { MaxJsonDepth = 8 };

    public IEnumerable<byte[]> Seeds =>
    [
        [.. "event=said&attributes[text]=Caf%C3%A9+au+lait&attributes[to][]=1&attributes[to][]=2"u8],
        [.. "data={\"type\":\"room\",\"id\":1}&included[0][type]=a&a=1&a=2"u8],
    ];

    public IEnumerable<string> Words => [.. ReferenceJson.Words, "&", "=", "[0]", "[1]", "%22", "%5C", "%00", "%ED%A0%80", "&data=", "&attributes="];

    public void Check(byte[] input)
    {
        try
        {
            Must.BeJson(FormJson.Convert(input, s_limits), "what a form becomes");
        }
        catch (ApiException refusal)
        {
            Must.Hold(refusal.Refusal.HttpStatus is 400 or 413, "a refusal blames the request");
        }
    }
}
